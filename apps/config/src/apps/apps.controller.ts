import { Controller, Get, Post } from '@nestjs/common';
import { IsOptional, Matches } from 'class-validator';
import { z } from 'zod';
import { ApiError, CONSOLE_APP_ID, DNS_LABEL, LIMITS, newAppId } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import {
  APPS_BASE,
  CurrentApp,
  named,
  nextCursor,
  Operation,
  ValidBody,
  ValidQuery,
} from '#libs/http';
import { type App, appStream } from '#libs/streams';
import { PageQuery, Text, toPage, Trimmed } from '#libs/validation';
import { createApp } from '../domain/app.js';

class CreateAppDto {
  @Trimmed()
  @Text(LIMITS.nameCharacters)
  name!: string;

  @IsOptional()
  @Matches(DNS_LABEL, { message: 'must be a DNS label: up to 63 of a-z, 0-9 and inner hyphens' })
  id?: string;
}

const AppSummary = named('App', { id: z.string(), name: z.string() });

const AppAnswer = named('AppAnswer', { app: AppSummary });
type AppAnswer = z.infer<typeof AppAnswer>;

const AppPage = named('AppPage', { apps: z.array(AppSummary), next_cursor: nextCursor });
type AppPage = z.infer<typeof AppPage>;

@Controller(APPS_BASE)
export class AppsController {
  constructor(private readonly store: EventStore) {}

  @Post()
  @Operation({
    id: 'createApp',
    summary: 'Create an app',
    status: 201,
    answer: AppAnswer,
    errors: ['conflict'],
  })
  async create(
    @ValidBody(CreateAppDto) { name, id = newAppId() }: CreateAppDto,
  ): Promise<AppAnswer> {
    if (id === CONSOLE_APP_ID) throw new ApiError('conflict', `The id ${id} is reserved.`);
    await this.store.execute(
      appStream,
      { appId: id, id },
      { decide: (app) => createApp(app, id, name) },
    );
    return { app: { id, name } };
  }

  @Get()
  @Operation({ id: 'listApps', summary: 'List apps', answer: AppPage, role: 'read' })
  async list(@ValidQuery(PageQuery) { limit, cursor }: PageQuery): Promise<AppPage> {
    const keys = await this.store.list(appStream.name, { appId: cursor, id: cursor }, limit + 1);
    const { items, next_cursor } = toPage(keys, limit, ({ id }) => id);
    const apps = await Promise.all(items.map((key) => this.store.load(appStream, key)));
    return {
      apps: apps.flatMap((app) => (app ? { id: app.id, name: app.name } : [])),
      next_cursor,
    };
  }

  @Get(':appId')
  @Operation({ id: 'getApp', summary: 'Read an app', answer: AppAnswer, role: 'read' })
  get(@CurrentApp() { id, name }: App): AppAnswer {
    return { app: { id, name } };
  }
}
