interface Run {
  exported: number;
  local: number;
  length: number;
}

/** Maps log ids in an export to log ids in this database. Ids are mostly consecutive, so runs of them are stored. */
export class LogIds {
  private readonly runs: Run[] = [];
  private sorted = true;

  set(exported: number, local: number): void {
    const last = this.runs.at(-1);
    if (last && exported === last.exported + last.length && local === last.local + last.length) {
      last.length++;
      return;
    }
    if (last && exported < last.exported) this.sorted = false;
    this.runs.push({ exported, local, length: 1 });
  }

  get(exported: number): number | undefined {
    if (!this.sorted) this.runs.sort((a, b) => a.exported - b.exported);
    this.sorted = true;
    let [low, high] = [0, this.runs.length - 1];
    while (low <= high) {
      const middle = (low + high) >> 1;
      const run = this.runs[middle] as Run;
      if (exported < run.exported) high = middle - 1;
      else if (exported >= run.exported + run.length) low = middle + 1;
      else return run.local + exported - run.exported;
    }
    return undefined;
  }
}
