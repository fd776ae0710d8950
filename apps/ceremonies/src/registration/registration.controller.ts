import { Controller, HttpCode, Post, UseGuards } from '@nestjs/common';
import { type Caller, CurrentCaller, FRONTEND_BASE, SessionGuard, ValidBody } from '#libs/http';
import { BeginRegistrationDto, FinishRegistrationDto } from './registration.dto.js';
import { RegistrationService } from './registration.service.js';

@Controller(`${FRONTEND_BASE}/me/passkeys/register`)
@UseGuards(SessionGuard)
export class RegistrationController {
  constructor(private readonly registration: RegistrationService) {}

  @Post('begin')
  @HttpCode(200)
  begin(
    @CurrentCaller() caller: Caller,
    @ValidBody(BeginRegistrationDto) body: BeginRegistrationDto,
  ): Promise<object> {
    return this.registration.begin(caller, body);
  }

  @Post('finish')
  @HttpCode(200)
  finish(
    @CurrentCaller() caller: Caller,
    @ValidBody(FinishRegistrationDto) body: FinishRegistrationDto,
  ): Promise<object> {
    return this.registration.finish(caller, body);
  }
}
