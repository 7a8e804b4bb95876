import { assertAllRoles } from '../roles.js'
import { transaction, type Database } from './database.js'
import type { User } from './users.js'

export interface Draft {
  title: string
  rating: number
  authors: string[]
  /** A day, at midnight UTC. */
  published: Date | null
  /** In dollars. */
  price: number | null
  genres: string[]
  signed: boolean
}

export interface Book extends Draft {
  id: number
  created: Date
  updated: Date
}

export interface Filter {
  title: string
  /** Only books created this recently. */
  minutes?: number
}

export class Books {
  readonly #db: Database

  constructor(db: Database) {
    this.#db = db
  }

  list({ title, minutes }: Filter): Book[] {
    return this.#select(
      'instr(fold(title), fold(?1)) AND (?2 IS NULL OR created >= unixepoch() - 60 * ?2)',
      [title, minutes ?? null]
    )
  }

  find(id: number): Book | undefined {
    return this.#select('id = ?', [id])[0]
  }

  create(draft: Draft): void {
    transaction(this.#db, () => {
      const { lastInsertRowid } = this.#db.run(
        `INSERT INTO books (title, rating, published, price_cents, genres, signed)
         VALUES (:title, :rating, :published, :price_cents, :genres, :signed)`,
        toColumns(draft)
      )
      this.#setAuthors(Number(lastInsertRowid), draft.authors)
    })
  }

  /** Answers whether the book still exists. */
  update(id: number, draft: Draft): boolean {
    return transaction(this.#db, () => {
      const { changes } = this.#db.run(
        `UPDATE books SET
           title = :title, rating = :rating, published = :published, price_cents = :price_cents,
           genres = :genres, signed = :signed, updated = unixepoch()
         WHERE id = :id`,
        { ...toColumns(draft), ':id': id }
      )
      if (changes > 0) this.#setAuthors(id, draft.authors)
      return changes > 0
    })
  }

  /**
   * Returns the book, if it was still there. The model decides who may delete, so that no route can
   * forget to ask.
   */
  delete(id: number, user: User | null): Book | undefined {
    assertAllRoles(user, 'admin')
    const book = this.find(id)
    this.#db.run('DELETE FROM books WHERE id = ?', id)
    return book
  }

  #select(condition: string, values: Array<string | number | null>): Book[] {
    const rows = this.#db.all(
      `
      SELECT *, (
        SELECT json_group_array(name ORDER BY book_authors.rowid)
        FROM book_authors JOIN authors ON authors.id = author_id WHERE book_id = books.id
      ) AS authors
      FROM books WHERE ${condition} ORDER BY id DESC`,
      values
    )
    return rows.map(row => ({
      id: row.id as number,
      title: row.title as string,
      rating: row.rating as number,
      authors: JSON.parse(row.authors as string),
      published: row.published === null ? null : new Date(row.published as string),
      price: row.price_cents === null ? null : (row.price_cents as number) / 100,
      genres: JSON.parse(row.genres as string),
      signed: row.signed === 1,
      created: new Date(1000 * (row.created as number)),
      updated: new Date(1000 * (row.updated as number))
    }))
  }

  #setAuthors(id: number, names: string[]): void {
    this.#db.run('DELETE FROM book_authors WHERE book_id = ?', id)
    for (const name of new Set(names)) {
      this.#db.run('INSERT OR IGNORE INTO authors (name) VALUES (?)', name)
      this.#db.run('INSERT INTO book_authors SELECT ?, id FROM authors WHERE name = ?', [id, name])
    }
  }
}

function toColumns(draft: Draft): Record<string, string | number | boolean | null> {
  return {
    ':title': draft.title,
    ':rating': draft.rating,
    ':published': draft.published?.toISOString().slice(0, 'YYYY-MM-DD'.length) ?? null,
    ':price_cents': draft.price === null ? null : Math.round(draft.price * 100),
    ':genres': JSON.stringify(draft.genres),
    ':signed': draft.signed
  }
}
