import { NativeConnection, Worker } from '@temporalio/worker';
import * as steps from './steps';

async function main(): Promise<void> {
  const connection = await NativeConnection.connect({ address: process.env.TEMPORAL_ADDRESS ?? '127.0.0.1:7233' });
  const worker = await Worker.create({ connection, taskQueue: 'vendor', workflowsPath: require.resolve('./workflow'), activities: steps });
  await worker.run();
  await connection.close();
}

main().catch((error: unknown): void => {
  console.error(error);
  process.exit(1);
});
