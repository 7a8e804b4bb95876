import t from 'tap'
import { contract } from '../index.js'
import { batchCookiesBySecret } from '../../support/backends.js'

contract(t, batchCookiesBySecret)
