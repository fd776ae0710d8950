import { expect, test } from '@jest/globals';
import { validate } from '@readme/openapi-parser';
import { runKeyloom } from '#test/launch';
import { OPENAPI } from '#test/openapi';

test('docs/openapi.json is what the code generates (npm run docs)', async () => {
  expect(JSON.parse((await runKeyloom(['openapi'], {})).stdout)).toEqual(OPENAPI);
});

test('it is valid OpenAPI, with the rules of the DTOs in it', async () => {
  expect(await validate(JSON.parse(JSON.stringify(OPENAPI)))).toMatchObject({ valid: true });
  const { requestBody } = OPENAPI.paths['/v2/session/apps/{appId}/config/passkey'].put;
  expect(requestBody.content['application/json'].schema).toMatchObject({
    required: ['rp_id', 'rp_name', 'allowed_origins'],
    additionalProperties: false,
    properties: {
      rp_name: { type: 'string', maxLength: 256 },
      login_enabled: { type: 'boolean', default: false },
      user_verification: { enum: ['required', 'preferred', 'discouraged'] },
    },
  });
});
