import t from 'tap'
import { contract } from '../index.js'
import { slowRecords } from '../../support/backends.js'

contract(t, slowRecords)
