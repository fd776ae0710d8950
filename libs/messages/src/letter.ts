export type Row = [label: string, value: string];

export type Block =
  /** `code` is the part of `text` that stands out, and `link` a URL that it names. */
  | { text: string; code?: string; link?: string }
  | { rows: Row[] }
  | { button: string; url: string };

/** What a mail says, before it is laid out. All of it is plain text. */
export interface Letter {
  subject: string;
  heading?: string;
  blocks: Block[];
}

export function lineOf([label, value]: Row): string {
  return `${label}: ${value}`;
}

export function plainTextOf({ blocks }: Letter): string {
  const paragraphs = blocks.map((block) => {
    if ('rows' in block) return block.rows.map(lineOf).join('\n');
    return 'button' in block ? `${block.button}:\n${block.url}` : block.text;
  });
  return `${paragraphs.join('\n\n')}\n`;
}
