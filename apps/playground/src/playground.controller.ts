import { readFile } from 'node:fs/promises';
import { Controller, Get, HttpCode, Param, Post, Req, Res, UseGuards } from '@nestjs/common';
import { IsOptional } from 'class-validator';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { ApiError } from '#libs/contracts';
import { Database } from '#libs/database';
import { feedHead, readFeed, toCloudEvents } from '#libs/event-store';
import { ValidBody, ValidQuery } from '#libs/http';
import { packageFile } from '#libs/runtime';
import type { Schemas } from '#libs/sdk';
import { Settings } from '#libs/settings';
import type { CloudEvent } from '#libs/streams';
import { normalizeIdentifier, QueryInteger, Text } from '#libs/validation';
import { DEMO_APP_ID } from './demo-app.js';
import { DemoBackend } from './demo-backend.js';
import { SameOriginGuard } from './same-origin.guard.js';

const SOURCES = packageFile('apps/playground/web/');
const SCRIPTS = packageFile('dist/apps/playground/web/');
const POLICY = "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'";

class SignInDto {
  @Text(320)
  email!: string;
}

class EventsQuery {
  @IsOptional()
  @QueryInteger(0, 10 ** 15)
  after?: number;
}

@Controller()
@UseGuards(SameOriginGuard)
export class PlaygroundController {
  constructor(
    private readonly backend: DemoBackend,
    private readonly database: Database,
    private readonly settings: Settings,
  ) {}

  @Get()
  async page(
    @Req() { hostname }: FastifyRequest,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<Buffer | undefined> {
    // A passkey cannot belong to an IP address. The guard has refused every other name.
    if (hostname !== 'localhost') {
      reply.status(302).header('location', `${this.settings.publicUrl}/`);
      return undefined;
    }
    reply.type('text/html; charset=utf-8').header('content-security-policy', POLICY);
    return readFile(new URL('index.html', SOURCES));
  }

  @Get('playground/assets/:name')
  async asset(
    @Param('name') name: string,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<Buffer> {
    const isStyle = name.endsWith('.css');
    const file = new URL(name, isStyle ? SOURCES : SCRIPTS);
    const content = /^[a-z-]+\.(css|js)$/.test(name) && (await readFile(file).catch(() => null));
    if (!content) throw new ApiError('not_found', 'There is no such file.');
    reply.type(`text/${isStyle ? 'css' : 'javascript'}; charset=utf-8`);
    return content;
  }

  @Post('playground/sign-in')
  @HttpCode(200)
  signIn(@ValidBody(SignInDto) { email }: SignInDto): Promise<Schemas['HandoverAnswer']> {
    const { value } = normalizeIdentifier({ type: 'email_address', value: email }, 'email');
    return this.backend.signIn(value);
  }

  @Post('playground/recover')
  @HttpCode(200)
  recover(@ValidBody(SignInDto) { email }: SignInDto): Promise<Schemas['HandoverAnswer']> {
    const { value } = normalizeIdentifier({ type: 'email_address', value: email }, 'email');
    return this.backend.recover(value);
  }

  /** The demo app's events, as they are published. */
  @Get('playground/events')
  async events(
    @ValidQuery(EventsQuery) { after }: EventsQuery,
  ): Promise<{ events: CloudEvent[]; position: number }> {
    const page = await readFeed(this.database, after ?? (await feedHead(this.database)), 500);
    const events = toCloudEvents(page.events.filter(({ appId }) => appId === DEMO_APP_ID));
    return { events, position: page.position };
  }
}
