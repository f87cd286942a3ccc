import type { Request } from 'express';
import type { User } from '../../access/users/user-table.js';

/** Who the audit log names for an admin's request. */
export function actorOf(request: Request): string {
  return (request.user as User).email;
}
