import t from 'tap'
import { contract } from '../index.js'
import { batchCookies } from '../../support/backends.js'

contract(t, batchCookies)
