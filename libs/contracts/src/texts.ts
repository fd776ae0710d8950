/** The texts that an app has replaced, by language tag and then by key. */
export interface TextsSettings {
  /** Of mail and text messages. */
  messages: Record<string, Record<string, string>>;
  /** Of the pages and of the elements on them. */
  pages: Record<string, Record<string, string>>;
}
