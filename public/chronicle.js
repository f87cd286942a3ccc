// Every page works without this script. It adds the copy buttons, closes an open menu, and follows progress.

for (const button of document.querySelectorAll('[data-copy]')) {
  button.hidden = !navigator.clipboard;
  const label = button.textContent;
  button.addEventListener('click', async () => {
    await navigator.clipboard.writeText(button.dataset.copy || button.previousElementSibling.textContent);
    button.textContent = 'Copied';
    setTimeout(() => {
      button.textContent = label;
    }, 1500);
  });
}

function closeMenus(event) {
  for (const menu of document.querySelectorAll('.menu[open]')) {
    if (event.key === 'Escape' || (event.type === 'click' && !menu.contains(event.target))) menu.open = false;
  }
}
document.addEventListener('click', closeMenus);
document.addEventListener('keydown', closeMenus);

// A live part is fetched again for as long as something in it is marked as waiting.
async function follow(part) {
  let shown;
  while (part.querySelector('[data-waiting]')) {
    await new Promise((resolve) => setTimeout(resolve, 2000));
    if (document.hidden) continue;
    const response = await fetch(part.dataset.live, { redirect: 'manual' }).catch(() => undefined);
    // The server may be restarting. Any other failure, such as an ended login, will not pass.
    if (!response || response.status >= 500) continue;
    if (!response.ok) return;
    const html = await response.text().catch(() => shown);
    if (html !== shown) part.innerHTML = html;
    shown = html;
  }
}
for (const part of document.querySelectorAll('[data-live]')) follow(part);
