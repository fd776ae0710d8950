export interface Address {
  host: string;
  port: number;
}

/** Where `ceremonies` answers calls. Within one process that is known only once it listens. */
export class RpcAddresses {
  constructor(public ceremonies: Address[]) {}
}
