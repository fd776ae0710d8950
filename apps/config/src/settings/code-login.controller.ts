import { Controller, Delete, Get, Param, Post, Put } from '@nestjs/common';
import { z } from 'zod';
import { CodeLoginSettingsDto } from '#libs/app-settings';
import { CHANNELS, newId } from '#libs/contracts';
import { CurrentApp, MANAGEMENT_BASE, named, Operation, ValidBody } from '#libs/http';
import type { App } from '#libs/streams';
import { addCodeLogin, removeCodeLogin, replaceCodeLogin } from '../domain/code-logins.js';
import { SettingsWriter } from './settings-writer.js';

const CodeLogin = named('CodeLogin', {
  id: z.string(),
  config_type: z.string(),
  channel_type: z.enum(CHANNELS),
  is_default: z.boolean(),
  granted_scopes: z.array(z.string()),
  code_size: z.int(),
  allow_signup: z.boolean(),
});

const CodeLoginAnswer = named('CodeLoginAnswer', { login_config: CodeLogin });
type CodeLoginAnswer = z.infer<typeof CodeLoginAnswer>;

const CodeLoginList = named('CodeLoginList', { login_configs: z.array(CodeLogin) });
type CodeLoginList = z.infer<typeof CodeLoginList>;

@Controller(`${MANAGEMENT_BASE}/config/login/otp`)
export class CodeLoginController {
  constructor(private readonly writer: SettingsWriter) {}

  @Get()
  @Operation({
    id: 'listCodeLogins',
    summary: 'List code login configs',
    answer: CodeLoginList,
    role: 'read',
  })
  list(@CurrentApp() app: App): CodeLoginList {
    return { login_configs: app.settings.code_logins ?? [] };
  }

  @Post()
  @Operation({
    id: 'createCodeLogin',
    summary: 'Add a code login config',
    status: 201,
    answer: CodeLoginAnswer,
  })
  async create(
    @CurrentApp() app: App,
    @ValidBody(CodeLoginSettingsDto) body: CodeLoginSettingsDto,
  ): Promise<CodeLoginAnswer> {
    const login = { id: newId('cfg'), ...body };
    await this.writer.change(app, 'code_logins', (all = []) => addCodeLogin(all, login));
    return { login_config: login };
  }

  @Put(':configId')
  @Operation({
    id: 'setCodeLogin',
    summary: 'Replace a code login config',
    answer: CodeLoginAnswer,
  })
  async replace(
    @CurrentApp() app: App,
    @Param('configId') id: string,
    @ValidBody(CodeLoginSettingsDto) body: CodeLoginSettingsDto,
  ): Promise<CodeLoginAnswer> {
    const login = { id, ...body };
    await this.writer.change(app, 'code_logins', (all = []) => replaceCodeLogin(all, login));
    return { login_config: login };
  }

  @Delete(':configId')
  @Operation({ id: 'deleteCodeLogin', summary: 'Remove a code login config' })
  remove(@CurrentApp() app: App, @Param('configId') id: string): Promise<void> {
    return this.writer.change(app, 'code_logins', (all = []) => removeCodeLogin(all, id));
  }
}
