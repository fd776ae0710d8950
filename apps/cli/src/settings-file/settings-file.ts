import { readFile } from 'node:fs/promises';
import { legacyHookDecode } from '@exodus/bytes/encoding-lite.js';
import { type Document, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from 'yaml';
import { type FieldProblem, isJsonObject, type JsonObject } from '#libs/contracts';
import { StartupError } from '#libs/runtime';
import { messageOf } from '#libs/telemetry';

/** `${NAME}`, `${NAME:-default}`, the escape `$${`, or a `${` that is none of these. */
const VARIABLE = /\$\$\{|\$\{(?:([A-Za-z_]\w*)(?::-([^}]*))?\})?/g;
const SHORTEST_HIDDEN_VALUE = 4;

export function fieldIn(parent: string, key: string | number): string {
  if (typeof key === 'number') return `${parent}[${key}]`;
  return parent ? `${parent}.${key}` : key;
}

/** A parsed settings file. It knows each field's line, and which values came from variables. */
export class SettingsFile {
  /** The settings, with their variables filled in. */
  readonly content: JsonObject;
  /** By field: the text as it is written, for each value that holds a variable. */
  readonly templates = new Map<string, string>();
  private readonly variables = new Map<string, string>();
  private readonly lines = new Map<string, number>();

  private constructor(
    private readonly path: string,
    text: string,
  ) {
    const lineCounter = new LineCounter();
    // Pretty errors would quote the line, which can hold a secret.
    const document = parseDocument(text, { lineCounter, prettyErrors: false, merge: true });
    const lineAt = (offset: number): number => lineCounter.linePos(offset).line;
    const [fault] = [...document.errors, ...document.warnings];
    if (fault) {
      const cause = fault.code === 'MULTIPLE_DOCS' ? 'a file holds one app' : fault.message;
      throw new StartupError(`${path}:${lineAt(fault.pos[0])}: ${cause.replace(/: ["'].*/s, '')}`);
    }
    this.recordLines(document.contents, '', lineAt);

    const problems: FieldProblem[] = [];
    const content = this.fill(this.contentOf(document), '', problems);
    if (!isJsonObject(content)) throw new StartupError(`${path}:1: it holds no settings`);
    if (problems.length > 0) throw this.mistakes(problems);
    this.content = content;
  }

  static async read(path: string): Promise<SettingsFile> {
    const bytes = await readFile(path).catch((error: unknown) => {
      throw new StartupError(`cannot read the settings: ${messageOf(error)}`);
    });
    const text = legacyHookDecode(bytes);
    if (text.includes('\ufffd')) throw new StartupError(`${path} is not Unicode; save it as UTF-8`);
    return new SettingsFile(path, text.replace(/\r\n?/g, '\n'));
  }

  /** The error that lists these problems, each with its line. */
  mistakes(problems: FieldProblem[]): StartupError {
    const listed = problems.map(
      ({ field, message }) =>
        `${this.path}:${this.lineOf(field, message)}: ${field} ${this.hideVariables(message)}`,
    );
    return new StartupError(['nothing was written', ...listed].join('\n'));
  }

  /** For a text of the server's, which may quote a value that it was sent. */
  hideVariables(text: string): string {
    return [...this.variables]
      .filter(([, value]) => value.length >= SHORTEST_HIDDEN_VALUE)
      .toSorted(([, one], [, other]) => other.length - one.length)
      .reduce((hidden, [name, value]) => hidden.split(value).join(`\${${name}}`), text);
  }

  /** A field that is missing has the line of its parent. */
  private lineOf(field: string, message: string): number {
    const item = /^item (\d+) /.exec(message)?.[1];
    const wanted = item ? fieldIn(field, Number(item)) : field;
    for (let length = wanted.length; length > 0; length--) {
      const isBoundary = length === wanted.length || '.['.includes(wanted.charAt(length));
      const line = isBoundary && this.lines.get(wanted.slice(0, length));
      if (line) return line;
    }
    return 1;
  }

  private recordLines(node: unknown, field: string, lineAt: (offset: number) => number): void {
    const record = (key: string | number, start: unknown, value: unknown): void => {
      if (isNode(start) && start.range) this.lines.set(fieldIn(field, key), lineAt(start.range[0]));
      this.recordLines(value, fieldIn(field, key), lineAt);
    };
    if (isSeq(node)) node.items.forEach((item, index) => record(index, item, item));
    if (!isMap(node)) return;
    for (const { key, value } of node.items)
      if (isScalar(key)) record(String(key.value), key, value);
  }

  private contentOf(document: Document): unknown {
    try {
      // Through JSON, which refuses an alias that contains itself.
      return JSON.parse(JSON.stringify(document.toJS()));
    } catch (error) {
      throw new StartupError(`${this.path}: ${messageOf(error).split('\n')[0]}`);
    }
  }

  /** After parsing, so that a variable's value is always text and never YAML. */
  private fill(value: unknown, field: string, problems: FieldProblem[]): unknown {
    if (Array.isArray(value)) {
      return value.map((item, index) => this.fill(item, fieldIn(field, index), problems));
    }
    if (isJsonObject(value)) {
      return Object.fromEntries(
        Object.entries(value).map(([key, item]) => [
          key,
          this.fill(item, fieldIn(field, key), problems),
        ]),
      );
    }
    if (typeof value !== 'string') return value;
    return value.replace(VARIABLE, (match, name?: string, fallback?: string) => {
      if (match === '$${') return '${';
      const given = name && process.env[name]?.replace(/\r?\n$/, '');
      if (name && given) {
        this.variables.set(name, given);
        this.templates.set(field, value);
        return given;
      }
      if (fallback !== undefined) return fallback;
      const message = name
        ? `needs the variable ${name}, which is not set`
        : 'has a ${ that is no ${VARIABLE}; write $${ for the text itself';
      problems.push({ field, message });
      return '';
    });
  }
}
