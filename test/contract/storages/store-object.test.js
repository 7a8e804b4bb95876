import t from 'tap'
import { contract } from '../index.js'
import { storeObject } from '../../support/backends.js'

contract(t, storeObject)
