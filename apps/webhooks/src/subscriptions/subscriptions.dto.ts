import { applyDecorators } from '@nestjs/common';
import { IsIn, IsOptional } from 'class-validator';
import { PUBLISHED_TYPES, type PublishedType } from '#libs/contracts';
import { Integer, oneOf, Text, TextList, Trimmed, Url } from '#libs/validation';

function EventNames(): PropertyDecorator {
  return applyDecorators(Trimmed(), TextList(oneOf(PUBLISHED_TYPES), 100, 1));
}

export class SubscribeDto {
  @Url()
  url!: string;

  @EventNames()
  events!: PublishedType[];
}

export class SubscribeWithHandshakeDto extends SubscribeDto {
  @Text(256)
  verification_token!: string;
}

export class UpdateSubscriptionDto {
  @IsOptional()
  @Url()
  url?: string;

  @IsOptional()
  @EventNames()
  events?: PublishedType[];

  @IsOptional()
  @IsIn(['active', 'paused'])
  status?: 'active' | 'paused';
}

export class RotateSecretDto {
  @Integer(0, 7 * 86_400)
  overlap_seconds: number = 86_400;
}
