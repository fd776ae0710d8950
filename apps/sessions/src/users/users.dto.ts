import { IsIn, IsOptional } from 'class-validator';
import { CONTACT_TYPES, type ContactType, type JsonObject, LIMITS } from '#libs/contracts';
import { FreeObject, IdentifierDto, NestedList, PageQuery, Text } from '#libs/validation';

export class ExternalIdDto {
  /** Absent or empty for none. */
  @Text(LIMITS.nameCharacters, 0)
  external_id: string = '';
}

export class CreateUserDto extends ExternalIdDto {
  @NestedList(IdentifierDto, LIMITS.identifiersPerUser)
  identifiers: IdentifierDto[] = [];

  @FreeObject(LIMITS.profileBytes)
  profile: JsonObject = {};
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
