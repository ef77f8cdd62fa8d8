import { ApplicationFailure } from '@temporalio/workflow';

export interface Tenant {
  id: string;
  offer_id: string;
  outlets: string[];
}

// Does one step. Temporal tries it again after any error but a refusal.
export async function setUp(step: string, tenant: Tenant): Promise<void> {
  if (step === 'domain' && tenant.outlets.includes('STUCK')) throw new Error('the domain is not ready yet');
  if (step === 'outlets' && tenant.outlets.length === 0) throw ApplicationFailure.nonRetryable('Choose at least one outlet.', 'Refused');
  console.log(`set up ${step} for ${tenant.id}`);
}

// Takes a step back, whether or not it was finished.
export async function undo(step: string, tenant: Tenant): Promise<void> {
  console.log(`undid ${step} for ${tenant.id}`);
}

// Does what needs only one step: a change, a suspension, a pause, a resumption or a cease.
export async function apply(type: string, tenant: Tenant): Promise<void> {
  console.log(`applied ${type} for ${tenant.id}`);
}
