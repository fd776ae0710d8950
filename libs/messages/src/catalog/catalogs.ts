import { de } from './de.js';
import { type Catalog, en } from './en.js';
import { es } from './es.js';
import { fr } from './fr.js';
import { ja } from './ja.js';
import { pt } from './pt.js';

/** The languages that Keyloom ships. */
export const CATALOGS: ReadonlyMap<string, Catalog> = new Map(
  Object.entries({ en, de, fr, es, pt, ja }),
);
