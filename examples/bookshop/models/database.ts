import { randomBytes } from 'node:crypto'
import sqlite from 'node-sqlite3-wasm'
import { hashPassword } from './passwords.js'

export type Database = sqlite.Database

const SCHEMA = `
  -- AUTOINCREMENT keeps a stale tab from deleting a new book that has inherited an old id.
  CREATE TABLE books (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    title TEXT NOT NULL,
    rating INTEGER NOT NULL CHECK (rating BETWEEN 1 AND 5),
    created INTEGER NOT NULL DEFAULT (unixepoch()),
    updated INTEGER NOT NULL DEFAULT (unixepoch())
  );
  CREATE TABLE authors (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE);
  CREATE TABLE book_authors (
    book_id INTEGER NOT NULL REFERENCES books ON DELETE CASCADE,
    author_id INTEGER NOT NULL REFERENCES authors,
    PRIMARY KEY (book_id, author_id)
  );
  CREATE TABLE users (
    id INTEGER PRIMARY KEY,
    username TEXT NOT NULL UNIQUE,
    password_hash TEXT NOT NULL,
    active INTEGER NOT NULL
  );
  CREATE TABLE roles (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE);
  CREATE TABLE user_roles (
    user_id INTEGER NOT NULL REFERENCES users,
    role_id INTEGER NOT NULL REFERENCES roles,
    PRIMARY KEY (user_id, role_id)
  );
  CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL);
`

const SEED = `
  INSERT INTO books (title, rating) VALUES
    ('Frankenstein', 5), ('The Gilded Age', 3), ('Life on the Mississippi', 4), ('Middlemarch', 5);
  UPDATE books SET created = created - 86400 * (5 - id), updated = updated - 86400 * (5 - id);
  INSERT INTO authors (name) VALUES
    ('Mary Shelley'), ('Mark Twain'), ('Charles Dudley Warner'), ('George Eliot');
  INSERT INTO book_authors VALUES (1, 1), (2, 2), (2, 3), (3, 2), (4, 4);
  INSERT INTO roles (name) VALUES ('user'), ('admin');
  INSERT INTO user_roles VALUES (1, 1), (1, 2), (2, 1), (3, 1);
`

// A file's user_version says how many of these it has had.
const MIGRATIONS = [
  `ALTER TABLE books ADD genres TEXT NOT NULL DEFAULT '[]';
   ALTER TABLE books ADD signed INTEGER NOT NULL DEFAULT FALSE;`,
  `ALTER TABLE books ADD published TEXT;
   ALTER TABLE books ADD price_cents INTEGER CHECK (price_cents >= 0);`
]

/** Creates and fills the database on the first start, and brings an older file up to date. */
export async function openDatabase(file: string): Promise<Database> {
  const db = new sqlite.Database(file)
  db.exec('PRAGMA busy_timeout = 2000')
  // SQLite's own lower() knows only ASCII.
  db.function('fold', text => String(text).normalize().toLowerCase(), { deterministic: true })
  if (db.get("SELECT 1 FROM sqlite_schema WHERE name = 'books'") === null) await create(db)

  const done = db.get('PRAGMA user_version')?.user_version as number
  for (const [index, migration] of MIGRATIONS.entries()) {
    if (index >= done) {
      transaction(db, () => db.exec(`${migration} PRAGMA user_version = ${index + 1}`))
    }
  }
  return db
}

async function create(db: Database): Promise<void> {
  const hashes = await Promise.all([1, 2, 3].map(() => hashPassword('mypass')))
  transaction(db, () => {
    db.exec(SCHEMA)
    db.run(
      `INSERT INTO users VALUES
        (1, 'test01', ?, TRUE), (2, 'test02', ?, TRUE), (3, 'test03', ?, FALSE)`,
      hashes
    )
    db.run("INSERT INTO settings VALUES ('session secret', ?)", randomBytes(32).toString('hex'))
    db.exec(SEED)
  })
}

/** Made at random with the database, so sessions in Redis outlive a restart. */
export function sessionSecret(db: Database): string {
  return db.get("SELECT value FROM settings WHERE name = 'session secret'")?.value as string
}

export function transaction<Result>(db: Database, work: () => Result): Result {
  db.exec('BEGIN')
  try {
    const result = work()
    db.exec('COMMIT')
    return result
  } catch (error) {
    db.exec('ROLLBACK')
    throw error
  }
}
