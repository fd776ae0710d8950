import type { AppSettings, FormField, JsonObject } from '#libs/contracts';
import type { DtoClass } from '#libs/validation';

/**
 * All there is to say about one section of an app's settings. `Value` is what is stored, and `Body`
 * is what a request gives. docs/internals/add-a-settings-section.md has an example.
 */
export interface Section<Value = unknown, Body = Value> {
  /** Its key in `AppSettings` and in a settings file, and its path below `config/`. */
  name: keyof AppSettings;
  /**
   * Checks each field of a request, and holds the defaults. The class names the operations:
   * `PagesSettingsDto` gives `getPagesSettings`. Without it, a settings file cannot hold the section.
   */
  dto?: DtoClass;
  /** For a section that is a list of `dto`. */
  maxItems?: number;
  /** Absent for a section with a controller of its own. `subject` ends each route's summary. */
  routes?: { subject: string; methods: Method[] };
  /** What is in effect while nothing is stored. Without it, the section is then off. */
  unset?: Value;
  visibility: Visibility;
  /**
   * For a field that came after the section: the version of `app.settings.set` that a value needs if
   * it uses the field. An older release waits at such an event. All sections share the numbers.
   */
  laterVersions?: { version: number; isNeededBy(value: Value): boolean }[];
  /** Absent for a section that the console does not edit. */
  form?: Form;

  /** Checks the fields against each other, seals secrets, and returns what to store. */
  prepare?(body: Body, context: SectionContext): Value;
  /** What is allowed, but probably not what the operator wants. */
  warnings?(value: Value, context: SectionContext): string[] | Promise<string[]>;
  /** Whether an app that has never stored the section can go on without storing this value. */
  needsNoEvent?(value: Value): boolean;
  /** What the preview compares and shows, where two stored values can mean the same. */
  comparable?(value: Value, wanted?: Value): unknown;
}

export type Method = 'GET' | 'POST' | 'PUT' | 'DELETE';

/**
 * Who may see each stored field, by its path: `sms.twilio.from`, or `clients.name` for each item of
 * a list. A field that is not named here is never shown.
 */
export interface Visibility {
  /** Shown as they are. `mapping.*` names all that is inside a free-form object. */
  plain?: string[];
  /** The audit trail masks their query, fragment and password. */
  urls?: string[];
  /** Data URLs. The audit trail shows a fingerprint in their place. */
  images?: string[];
  /** Shown as `****`. `prepare` must seal or hash them. */
  secrets?: string[];
}

export interface Form {
  label: string;
  about: string;
  /** By name, in the form's order. The kind of control and its default follow from `dto`. */
  fields?: Record<string, Pick<FormField, 'label' | 'hint'> & Partial<Pick<FormField, 'kind'>>>;
  /** In place of `fields`: the whole body is edited as JSON, and starts as `initial`. */
  json?: { hint: string; initial: JsonObject };
  /** Shows the warnings before saving, where one could come too late to prevent a lockout. */
  warnsFirst?: boolean;
}

/** What `config` lends a section, so that a description does no I/O of its own. */
export interface SectionContext {
  stored: AppSettings;
  /** The settings after this request. In `prepare`, only the earlier sections are sure to be there. */
  wanted: AppSettings;
  publicUrl: string;
  /** Whether `FIDO_MDS_SOURCE` is set. */
  hasMetadataSource: boolean;
  /** Refuses a URL that Keyloom may not call. */
  requireAllowed: (field: string, url: string | undefined) => void;
  /** Checks a hook's URL and seals its query. One among `stored` that is the same is kept. */
  sealUrl: (field: string, url: string, stored: string[]) => string;
  /**
   * Returns `stored` for the mask or for the same secret, so that writing it again changes nothing.
   * Pass `stored` only while the secret goes to the same server, or the mask could send it elsewhere.
   */
  sealSecret: (purpose: 'smtp' | 'twilio', secret: string, stored?: string) => string | undefined;
  /** Whether any of the app's passkeys is for another `rp_id`. */
  strandsPasskeys: (rpId: string | undefined) => Promise<boolean>;
}

/** The name that a section's operations and schemas share, such as `PasskeySettings`. */
export function apiNameOf(dto: DtoClass): string {
  return dto.name.replace(/Dto$/, '');
}

export function isRemovable({ routes }: Section): boolean {
  return routes?.methods.includes('DELETE') ?? false;
}
