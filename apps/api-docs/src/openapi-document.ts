import { Module, type Type } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { DocumentBuilder, type OpenAPIObject, SwaggerModule } from '@nestjs/swagger';
import type { z } from 'zod';
import { DTO_OF_SCHEMA } from '#libs/http';
import { VERSION } from '#libs/runtime';
import { type ServiceDefinition, SHARED_PROVIDERS } from '#libs/service-host';
import { controllersOf } from './controllers-of.js';
import { convertSchema } from './convert-schema.js';
import { describeDto } from './describe-dto.js';
import { describeOperation } from './describe-operation.js';
import { finishDocument } from './finish-document.js';

const BASE_DOCUMENT = new DocumentBuilder()
  .setOpenAPIVersion('3.1.0')
  .setTitle('Keyloom')
  .setVersion(VERSION)
  .setLicense('Apache-2.0', 'https://www.apache.org/licenses/LICENSE-2.0')
  .addSecurity('managementKey', { type: 'http', scheme: 'bearer' })
  .addSecurity('accessToken', { type: 'http', scheme: 'bearer', bearerFormat: 'JWT' })
  .addSecurity('refreshToken', { type: 'apiKey', in: 'header', name: 'X-Refresh-Token' })
  .addSecurity('verificationToken', { type: 'apiKey', in: 'header', name: 'X-Verification-Token' })
  .build();

@Module({})
class DocumentedModule {}

/** The OpenAPI document of the services, as `@nestjs/swagger` reads it from their controllers. */
export async function openApiDocument(services: ServiceDefinition[]): Promise<OpenAPIObject> {
  for (const { name, module } of services) {
    for (const controller of controllersOf(module as Type)) {
      for (const method of Object.getOwnPropertyNames(controller.prototype))
        describeOperation(name, controller, method);
    }
  }

  // A preview resolves the modules but creates no provider, so it needs no database.
  const shared = SHARED_PROVIDERS.map((provide) => ({ provide, useValue: null }));
  const imports = services.map(({ module }) => module);
  const root = {
    module: DocumentedModule,
    global: true,
    imports,
    providers: shared,
    exports: shared,
  };
  const app = await NestFactory.create(root, new FastifyAdapter(), {
    preview: true,
    logger: false,
    abortOnError: false,
  });
  const document = SwaggerModule.createDocument(app, BASE_DOCUMENT, {
    autoTagControllers: false,
    extraModels: [...DTO_OF_SCHEMA.values()].map(describeDto),
    standardSchemaConverter: (schema) => convertSchema(schema as z.ZodType),
  });
  return finishDocument(document);
}
