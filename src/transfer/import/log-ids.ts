interface Run {
  there: number;
  here: number;
  length: number;
}

/** The log id that each version of a file has here. Ids mostly follow one another, so it keeps runs of them. */
export class LogIds {
  private readonly runs: Run[] = [];
  private sorted = true;

  set(there: number, here: number): void {
    const last = this.runs.at(-1);
    if (last && there === last.there + last.length && here === last.here + last.length) {
      last.length++;
      return;
    }
    if (last && there < last.there) this.sorted = false;
    this.runs.push({ there, here, length: 1 });
  }

  get(there: number): number | undefined {
    if (!this.sorted) this.runs.sort((a, b) => a.there - b.there);
    this.sorted = true;
    let [low, high] = [0, this.runs.length - 1];
    while (low <= high) {
      const middle = (low + high) >> 1;
      const run = this.runs[middle] as Run;
      if (there < run.there) high = middle - 1;
      else if (there >= run.there + run.length) low = middle + 1;
      else return run.here + there - run.there;
    }
    return undefined;
  }
}
