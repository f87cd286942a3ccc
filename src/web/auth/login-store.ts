import { callbackify } from 'node:util';
import { type SessionData, Store } from 'express-session';
import { capVisits, deleteLogin, insertLogin, readLogin, updateLogin } from '../../access/sign-in/logins.js';
import type { Database } from '../../db/database.js';
import { DAY } from '../../lib/time.js';

/** A login holds only while the user's stamp is the same. */
export interface LoginOwner {
  id: number;
  stamp: string;
}

declare module 'express-session' {
  interface SessionData {
    passport: { user?: LoginOwner };
    /** It has a row in the database. */
    stored: boolean;
  }
}

export const LOGIN_LIFETIME: number = 14 * DAY;
/** A visitor who is not signed in has a row too, for the form's token. */
const VISIT_LIFETIME = DAY / 4;
/** Anyone can make such rows, so the oldest give way. The cap is applied at every hundredth. */
const MAX_VISITS = 10_000;
const CAP_EVERY = 100;

type Done<Result = void> = (error: unknown, result?: Result) => void;

/** Keeps logins in the database, by user, so that any server can honour them and end them. */
export class LoginStore extends Store {
  private visits = 0;

  constructor(private readonly database: Database) {
    super();
  }

  get(id: string, done: Done<SessionData | null>): void {
    callbackify(async () => JSON.parse((await readLogin(this.database.db, id)) ?? 'null'))(done);
  }

  set(id: string, session: SessionData, done: Done = () => {}): void {
    const save = session.stored ? updateLogin : insertLogin;
    const userId = session.passport?.user?.id ?? null;
    const caps = !session.stored && userId === null && this.visits++ % CAP_EVERY === 0;
    session.stored = true;
    const login = {
      userId,
      expiresAt: Date.now() + (userId ? LOGIN_LIFETIME : VISIT_LIFETIME),
      body: JSON.stringify(session),
    };
    const { database } = this;
    callbackify(async () => {
      if (caps) await database.retrying(() => capVisits(database.db, MAX_VISITS - CAP_EVERY));
      await database.retrying(() => save(database.db, id, login));
    })(done);
  }

  destroy(id: string, done: Done = () => {}): void {
    callbackify(() => this.database.retrying(() => deleteLogin(this.database.db, id)))(done);
  }
}
