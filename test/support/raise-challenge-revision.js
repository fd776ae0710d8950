// Loaded into a replica with `--import`, as if its release had changed the challenge's state.
import { challengeStream } from '../../dist/libs/streams/src/index.js';

challengeStream.revision += 1;
