import { Controller, Get, Post } from '@nestjs/common';
import { IsOptional, Matches } from 'class-validator';
import { DNS_LABEL, LIMITS, newAppId } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import { APPS_BASE, CurrentApp, ValidBody, ValidQuery } from '#libs/http';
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

@Controller(APPS_BASE)
export class AppsController {
  constructor(private readonly store: EventStore) {}

  @Post()
  async create(@ValidBody(CreateAppDto) { name, id = newAppId() }: CreateAppDto): Promise<object> {
    await this.store.execute(
      appStream,
      { appId: id, id },
      { decide: (app) => createApp(app, id, name) },
    );
    return { app: { id, name } };
  }

  @Get()
  async list(@ValidQuery(PageQuery) { limit, cursor }: PageQuery): Promise<object> {
    const keys = await this.store.list(appStream.name, { appId: cursor, id: cursor }, limit + 1);
    const { items, next_cursor } = toPage(keys, limit, ({ id }) => id);
    const apps = await Promise.all(items.map((key) => this.store.load(appStream, key)));
    return { apps: apps.map((app) => ({ id: app?.id, name: app?.name })), next_cursor };
  }

  @Get(':appId')
  get(@CurrentApp() { id, name }: App): object {
    return { app: { id, name } };
  }
}
