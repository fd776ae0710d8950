import { eventsWrittenBy } from '#libs/streams';

/** The streams that a process's services write. It saves no snapshot of any other. */
export class OwnStreams {
  constructor(private readonly services: string[]) {}

  includes(streamType: string): boolean {
    return this.services.some((service) => streamType in eventsWrittenBy(service));
  }
}
