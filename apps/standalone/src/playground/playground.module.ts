import { Module } from '@nestjs/common';
import type { ServiceDefinition } from '#libs/platform';
import { type Environment, isProduction } from '#libs/process';
import { DemoBackend } from './demo-backend.js';
import { PlaygroundController } from './playground.controller.js';

@Module({ controllers: [PlaygroundController], providers: [DemoBackend] })
class PlaygroundModule {}

export const playgroundService: ServiceDefinition = {
  name: 'playground',
  module: PlaygroundModule,
};

/** It signs anyone in to its demo app, so it runs only where no other machine can reach it. */
export function isPlaygroundOn(env: Environment): boolean {
  const isLoopback = /^(127\.\d+\.\d+\.\d+|::1|localhost)$/.test(env.HOST);
  const isProxied =
    env.PUBLIC_URL !== undefined && !/^http:\/\/localhost(:\d+)?$/.test(env.PUBLIC_URL);
  return isLoopback && !isProxied && !isProduction(env);
}
