import t from 'tap'
import { contract } from '../index.js'
import { cookie } from '../../support/backends.js'

contract(t, cookie)
