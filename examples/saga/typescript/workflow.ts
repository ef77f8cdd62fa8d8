// A backend that provisions in steps. If a step is refused, or gpmbridge cancels the workflow, the steps so far are undone.
import { ActivityCancellationType, CancellationScope, proxyActivities } from '@temporalio/workflow';
import type * as steps from './steps';

// The webhook's type and data, without attributes.
interface Input {
  type: string;
  data: { operation_id: string; version: number; subscription: steps.Tenant };
}

// It goes to GPM, and is kept in this workflow's history, so it should hold no secrets.
interface Result {
  attributes?: Record<string, string>;
}

const { setUp, undo, apply } = proxyActivities<typeof steps>({
  startToCloseTimeout: '1 minute',
  // A cancelled step is waited for, so that it cannot finish after its undoing.
  cancellationType: ActivityCancellationType.WAIT_CANCELLATION_COMPLETED,
});

// Started once for each operation, and again if it fails.
export async function ProvisionTenant({ type, data: { subscription: tenant } }: Input): Promise<Result> {
  if (type !== 'subscription.activate') {
    await apply(type, tenant);
    return {};
  }

  const begun: string[] = [];
  try {
    for (const step of ['account', 'domain', 'outlets']) {
      begun.push(step); // Before it runs: one that fails may have done half its work.
      await setUp(step, tenant);
    }
  } catch (error) {
    await CancellationScope.nonCancellable(async (): Promise<void> => {
      for (const step of begun.reverse()) await undo(step, tenant);
    });
    throw error;
  }
  return { attributes: { account: `saga-${tenant.id}` } };
}
