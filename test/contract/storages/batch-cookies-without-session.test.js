import t from 'tap'
import { contract } from '../index.js'
import { noSession } from '../../support/backends.js'

contract(t, noSession)
