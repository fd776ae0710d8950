// Follows how many passkeys each user has. Run it with KAFKA_BROKERS=127.0.0.1:9092.
import { Kafka, logLevel } from 'kafkajs';

const { KAFKA_BROKERS, KAFKA_TOPIC_PREFIX = '', GROUP_ID = 'example' } = process.env;
const kafka = new Kafka({ brokers: KAFKA_BROKERS.split(','), logLevel: logLevel.NOTHING });
const consumer = kafka.consumer({ groupId: GROUP_ID });

// A real consumer keeps this in its database, and writes it together with the event's effect.
const versions = new Map();

await consumer.connect();
await consumer.subscribe({
  topics: ['passkey.registered', 'passkey.deleted'].map((topic) => KAFKA_TOPIC_PREFIX + topic),
  fromBeginning: true,
});
await consumer.run({
  async eachMessage({ message }) {
    const { appid, subject, streamversion, data } = JSON.parse(message.value.toString());
    const stream = `${appid}/${subject}`;
    // A duplicate, or an older event that the other topic has overtaken.
    if (streamversion <= (versions.get(stream) ?? 0)) return;
    versions.set(stream, streamversion);
    console.log(`${data.user_id} has ${data.passkey_count}`);
  },
});
