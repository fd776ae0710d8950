import { type ChildProcess, spawn, type SpawnOptions } from 'node:child_process';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';

// The shell signals the program when its input closes, which a `kill -9` of this process also does.
const TETHER = `
  signal=$1; shift; exec 4<&0
  "$@" </dev/null 3>&- 4<&- & program=$!
  echo $program >&3; exec 3>&-
  { read _ <&4; kill -$signal $program; } >/dev/null 2>&1 & watcher=$!
  wait $program; status=$?; kill $watcher 2>/dev/null; exit $status`;

const STOP_DEADLINE_MS = 20_000;

export interface Program extends Pick<SpawnOptions, 'cwd' | 'env' | 'uid' | 'gid'> {
  command: string[];
  stopSignal: 'INT' | 'TERM' | 'QUIT';
  onLine?: (line: string) => void;
}

/** A child process that cannot outlive this one. */
export class TetheredProcess {
  readonly exited: Promise<void>;
  readonly pid: Promise<number>;
  readonly lastLines: string[] = [];
  hasExited = false;
  private readonly shell: ChildProcess;

  constructor({ command, stopSignal, onLine, ...options }: Program) {
    // Its own process group: Ctrl-C must not stop the database under requests that are draining.
    this.shell = spawn('/bin/sh', ['-c', TETHER, 'sh', stopSignal, ...command], {
      ...options,
      detached: true,
      stdio: ['pipe', 'pipe', 'pipe', 'pipe'],
    });
    const [, stdout, stderr, pidPipe] = this.shell.stdio as unknown as Readable[];
    for (const input of [stdout, stderr]) {
      if (!input) continue;
      createInterface({ input }).on('line', (line) => {
        if (this.lastLines.push(line) > 20) this.lastLines.shift();
        onLine?.(line);
      });
    }
    this.pid = new Promise((resolve) => pidPipe?.once('data', (text) => resolve(Number(text))));
    this.exited = new Promise<void>((resolve) => {
      this.shell.once('exit', () => setImmediate(resolve));
      this.shell.once('error', (error) => resolve(void this.lastLines.push(error.message)));
    }).then(() => void (this.hasExited = true));
  }

  async stop(): Promise<void> {
    this.shell.stdin?.end();
    const deadline = setTimeout(() => void this.kill(), STOP_DEADLINE_MS);
    await this.exited;
    clearTimeout(deadline);
  }

  async kill(): Promise<void> {
    if (!this.hasExited) process.kill(await this.pid, 'SIGKILL');
    await this.exited;
  }
}
