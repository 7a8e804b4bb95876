import t from 'tap'
import { contract } from '../index.js'
import { slowSession } from '../../support/backends.js'

contract(t, slowSession)
