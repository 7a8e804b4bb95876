import t from 'tap'
import { contract } from '../index.js'
import { memory } from '../../support/backends.js'

contract(t, memory)
