import t from 'tap'
import { contract } from '../index.js'
import { cookieWithStore } from '../../support/backends.js'

contract(t, cookieWithStore)
