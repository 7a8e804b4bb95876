// Compiles only if both packages declare identical types, as they must when passport brings @fastify/flash along.
import '@fastify/flash'
import 'fastify-deferred/flash'
