import { type Catalog, en } from './en.js';

/** The languages that Keyloom ships. */
export const CATALOGS: ReadonlyMap<string, Catalog> = new Map(Object.entries({ en }));
