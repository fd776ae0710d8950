/** One control of a settings form. */
export interface FormField {
  /** Absent for a field that holds the whole section, as JSON. */
  name?: string;
  label: string;
  hint?: string;
  kind: 'text' | 'number' | 'switch' | 'lines' | 'json' | 'image' | readonly string[];
  /** What the API assumes when it is left out. */
  initial?: unknown;
  /** Whether an empty control leaves the field out. */
  isOptional?: boolean;
}

/** What the console's page is told of a section of the settings. */
export interface SettingsForm {
  name: string;
  label: string;
  about: string;
  /** `PasskeySettings` stands for the operations `getPasskeySettings`, `set…` and `delete…`. */
  apiName: string;
  isRemovable: boolean;
  warnsFirst?: boolean;
  fields: FormField[];
}
