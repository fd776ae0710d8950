import { randomUUID } from 'node:crypto';
import { Controller, Get, HttpCode, Post, UseGuards } from '@nestjs/common';
import { Equals, IsOptional, IsString } from 'class-validator';
import { LRUCache } from 'lru-cache';
import { ApiError } from '#libs/contracts';
import { ValidBody, ValidQuery } from '#libs/http';
import { Text } from '#libs/validation';
import { DEMO_APP_ID } from './demo-app.js';
import { SameOriginGuard } from './same-origin.guard.js';

class InboxQuery {
  @Text(320)
  to!: string;
}

class MessageDto extends InboxQuery {
  @Equals(DEMO_APP_ID)
  app_id!: string;

  @IsOptional()
  @Text(32)
  code?: string;

  @IsOptional()
  @IsString()
  subject?: string;

  @IsString()
  text!: string;

  @IsOptional()
  @IsString()
  url?: string | null;
}

interface ShownNotice extends Pick<MessageDto, 'to' | 'subject' | 'text' | 'url'> {
  id: string;
}

const MAX_NOTICES = 10;

/** The demo app's delivery hook. In place of sending mail, it shows each address's last code and the latest notices. */
@Controller('playground/inbox')
@UseGuards(SameOriginGuard)
export class InboxController {
  private readonly codes = new LRUCache<string, string>({ max: 100 });
  private notices: ShownNotice[] = [];

  @Post()
  @HttpCode(204)
  receive(@ValidBody(MessageDto) { to, code, subject, text, url }: MessageDto): void {
    if (code) this.codes.set(to, code);
    else
      this.notices = [...this.notices, { id: randomUUID(), to, subject, text, url }].slice(
        -MAX_NOTICES,
      );
  }

  /** Oldest first. */
  @Get('notices')
  listNotices(): { notices: ShownNotice[] } {
    return { notices: this.notices };
  }

  @Get()
  read(@ValidQuery(InboxQuery) { to }: InboxQuery): { to: string; code: string } {
    const code = this.codes.get(to);
    if (!code) throw new ApiError('not_found', 'This inbox is empty.');
    return { to, code };
  }
}
