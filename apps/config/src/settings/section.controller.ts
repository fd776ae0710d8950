import { Controller, Delete, Get, Post, Put, type Type } from '@nestjs/common';
import { z } from 'zod';
import { apiNameOf, inEffect, type Method, type Section, showSection } from '#libs/app-settings';
import { CurrentApp, MANAGEMENT_BASE, named, Operation, shapedLike, ValidBody } from '#libs/http';
import type { App, SectionValue } from '#libs/streams';
import type { WriteMode } from '../domain/app.js';
import { SectionContexts } from './section-contexts.js';
import { SettingsWriter } from './settings-writer.js';

/** `warnings` come with a write. */
interface SettingsAnswer {
  config: unknown;
  warnings?: string[];
}

const ROUTE_OF = { GET: Get, POST: Post, PUT: Put, DELETE: Delete };

/** The controller for the `routes` of a section, if it describes any. */
export function controllerOf(section: Section): Type | undefined {
  const { name, dto, routes } = section;
  if (!dto || !routes) return undefined;
  const [id, { subject, methods }] = [apiNameOf(dto), routes];
  const answer: z.ZodType<SettingsAnswer> = named(`${id}Answer`, {
    config: shapedLike(dto).nullable(),
    warnings: z.array(z.string()).optional(),
  });
  /** A handler is no route unless the section has its method. */
  const Route = (method: Method): MethodDecorator =>
    methods.includes(method) ? ROUTE_OF[method]() : () => undefined;
  const Body = (): ParameterDecorator => ValidBody(dto);
  const show = (value: unknown): unknown =>
    showSection(section, inEffect(section, value), 'settings');

  @Controller(`${MANAGEMENT_BASE}/config/${name}`)
  class SectionController {
    constructor(
      private readonly writer: SettingsWriter,
      private readonly contexts: SectionContexts,
    ) {}

    @Route('GET')
    @Operation({ id: `get${id}`, summary: `Read ${subject}`, answer, role: 'read' })
    get(@CurrentApp() app: App): SettingsAnswer {
      return { config: show(app.settings[name]) };
    }

    @Route('POST')
    @Operation({
      id: `create${id}`,
      summary: `Create ${subject}`,
      status: 201,
      answer,
      errors: ['conflict'],
    })
    create(@CurrentApp() app: App, @Body() body: object): Promise<SettingsAnswer> {
      return this.write(app, body, 'create');
    }

    @Route('PUT')
    @Operation({ id: `set${id}`, summary: `Replace ${subject}`, answer })
    replace(@CurrentApp() app: App, @Body() body: object): Promise<SettingsAnswer> {
      return this.write(app, body, 'replace');
    }

    @Route('DELETE')
    @Operation({ id: `delete${id}`, summary: `Remove ${subject}`, answer })
    async remove(@CurrentApp() app: App): Promise<SettingsAnswer> {
      await this.writer.remove(app, name);
      return { config: show(undefined), warnings: [] };
    }

    private async write(app: App, body: object, mode: WriteMode): Promise<SettingsAnswer> {
      const context = this.contexts.of(app);
      const value = section.prepare?.(body, context) ?? body;
      Object.assign(context.wanted, { [name]: value });
      const warnings = (await section.warnings?.(value, context)) ?? [];
      if (app.settings[name] || !section.needsNoEvent?.(value)) {
        await this.writer.set(app, name, value as SectionValue, mode);
      }
      return { config: show(value), warnings };
    }
  }
  return SectionController;
}
