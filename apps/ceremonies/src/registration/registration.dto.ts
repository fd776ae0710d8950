import { IsIn, IsObject, IsString } from 'class-validator';
import { LIMITS } from '#libs/contracts';
import { Text } from '#libs/validation';

export class BeginRegistrationDto {
  @Text(320)
  username!: string;

  @Text(LIMITS.nameCharacters, 0)
  display_name: string = '';

  @Text(LIMITS.nicknameCharacters, 0)
  nickname: string = '';

  @IsIn(['optional', 'required', 'conditional'])
  mediation: string = 'optional';
}

export class FinishRegistrationDto {
  @IsString()
  registration_token!: string;

  @IsObject()
  attestation!: object;
}
