// An app that runs code from the manual, and a tab that visits it.
import fastifyFormbody from '@fastify/formbody'
import fastifyView from '@fastify/view'
import ejs from 'ejs'
import fastifyDeferred from 'fastify-deferred'
import { openTab } from 'fastify-deferred/testing'
import { build } from './app.js'
import { runCode } from './recipes.js'

/**
 * Builds an app with sessions, the plugin and the given blocks of `code`. `scope` has the variables
 * that the code leaves to its reader, and `views` the EJS templates by file name. Without `views`,
 * a page is its template's data as JSON. `setUp` runs ahead of the code, and `last` after it.
 */
export async function recipeApp(t, { code = [], scope, views, setUp, last, ...config }) {
  const { app, problems } = await build(t, {
    view: false,
    options: { htmlForms: true },
    ...config,
    async before(app) {
      await app.register(fastifyFormbody)
      if (views) await app.register(fastifyView, { engine: { ejs }, root: t.testdir(views) })
      else app.decorateReply('view', sendData)
    },
    async after(app) {
      await setUp?.(app)
      for (const block of code) await runCode(block, { app, fastifyDeferred, ...scope })
      await last?.(app)
    }
  })
  return { app, problems, tab: formTab(app) }
}

/** A tab that also has `post`, which sends fields as an HTML form. */
export function formTab(app) {
  const tab = openTab(app)
  function post(url, fields, headers) {
    const payload = fields instanceof FormData ? fields : new URLSearchParams(fields)
    return tab.inject({ method: 'POST', url, payload, headers })
  }
  return Object.assign(tab, { post })
}

/** Has Zod validate the app's routes, as fastify-type-provider-zod does. */
export async function useZod(app) {
  const { validatorCompiler } = await import('fastify-type-provider-zod')
  app.setValidatorCompiler(validatorCompiler)
}

function sendData(_file, data) {
  return this.send(data)
}
