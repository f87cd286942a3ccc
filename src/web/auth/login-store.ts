import { callbackify } from 'node:util';
import { type SessionData, Store } from 'express-session';
import type { Logins } from '../../access/sign-in/logins.js';
import { DAY } from '../../lib/time.js';

/** A login is valid only while `stamp` matches the user's `passwordStamp`. */
export interface LoginOwner {
  id: number;
  stamp: string;
}

declare module 'express-session' {
  interface SessionData {
    passport: { user?: LoginOwner };
    /** The session already has a row in the database. */
    stored: boolean;
  }
}

export const LOGIN_LIFETIME: number = 14 * DAY;
/** A visitor who is not signed in has a session too, to hold the CSRF token. */
const ANONYMOUS_LIFETIME = DAY / 4;

type Done<Result = void> = (error: unknown, result?: Result) => void;

/** Lets express-session keep its sessions in `Logins`. */
export class LoginStore extends Store {
  constructor(private readonly logins: Logins) {
    super();
  }

  get(id: string, done: Done<SessionData | null>): void {
    callbackify(async () => JSON.parse((await this.logins.read(id)) ?? 'null'))(done);
  }

  set(id: string, session: SessionData, done: Done = () => {}): void {
    const isNew = !session.stored;
    session.stored = true;
    const userId = session.passport?.user?.id ?? null;
    const login = {
      userId,
      expiresAt: Date.now() + (userId ? LOGIN_LIFETIME : ANONYMOUS_LIFETIME),
      body: JSON.stringify(session),
    };
    callbackify(() => (isNew ? this.logins.insert(id, login) : this.logins.update(id, login)))(done);
  }

  destroy(id: string, done: Done = () => {}): void {
    callbackify(() => this.logins.delete(id))(done);
  }
}
