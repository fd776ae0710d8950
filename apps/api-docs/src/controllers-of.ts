import type { Type } from '@nestjs/common';
import { MODULE_METADATA } from '@nestjs/common/constants.js';

/** The controllers of a module, and of all that it imports. */
export function controllersOf(module: Type): Type[] {
  const listed = (key: string): Type[] => (Reflect.getMetadata(key, module) ?? []) as Type[];
  const imported = listed(MODULE_METADATA.IMPORTS).flatMap(controllersOf);
  return [...new Set([...listed(MODULE_METADATA.CONTROLLERS), ...imported])];
}
