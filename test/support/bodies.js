export const json = payload => ({
  payload: typeof payload === 'string' ? payload : JSON.stringify(payload),
  headers: { 'content-type': 'application/json' }
})

export const urlEncoded = pairs => ({
  payload: String(new URLSearchParams(pairs)),
  headers: { 'content-type': 'application/x-www-form-urlencoded' }
})

export async function multipart(pairs) {
  const data = new FormData()
  for (const pair of pairs) data.append(...pair)
  const encoded = new Response(data)
  return {
    payload: Buffer.from(await encoded.arrayBuffer()),
    headers: Object.fromEntries(encoded.headers)
  }
}
