import { IsIn, IsOptional } from 'class-validator';
import { CONTACT_TYPES, type ContactType, type JsonObject, LIMITS } from '#libs/contracts';
import {
  FreeObject,
  IdentifierDto,
  NestedList,
  normalizeIdentifier,
  PageQuery,
  Text,
} from '#libs/validation';
import type { NewUser } from './users.service.js';

export class ExternalIdDto {
  /** Absent or empty for none. */
  @Text(LIMITS.nameCharacters, 0)
  external_id: string = '';
}

class UserFieldsDto {
  @NestedList(IdentifierDto, LIMITS.identifiersPerUser)
  identifiers: IdentifierDto[] = [];

  @FreeObject(LIMITS.profileBytes)
  profile: JsonObject = {};
}

export class CreateUserDto extends UserFieldsDto {
  @Text(LIMITS.nameCharacters, 0)
  external_id: string = '';
}

export class MigratedUserDto extends UserFieldsDto {
  @Text(LIMITS.nameCharacters)
  external_id!: string;
}

export function toNewUser({ identifiers, profile, external_id }: CreateUserDto): NewUser {
  return {
    identifiers: identifiers.map((each, at) =>
      normalizeIdentifier(each, `identifiers[${at}].value`),
    ),
    profile,
    external_id: external_id || null,
  };
}

export class UsersQuery extends PageQuery {
  @IsOptional()
  @IsIn(CONTACT_TYPES)
  identifier_type?: ContactType;

  @IsOptional()
  @Text(320)
  identifier_value?: string;

  @IsOptional()
  @Text(LIMITS.nameCharacters)
  external_id?: string;
}
