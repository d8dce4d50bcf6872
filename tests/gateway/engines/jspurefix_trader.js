// A jspurefix client with a file store. test_engines.py describes how it is driven.

const { createRequire } = require('node:module')
const { createInterface } = require('node:readline')
createRequire(require.resolve('jspurefix'))('reflect-metadata') // the engine needs its own copy loaded first
const { AsciiSession, EmptyLogFactory, SessionLauncher } = require('jspurefix')

const [port, sender, version, dictionary, folder] = process.argv.slice(2)
const isFixt = version === 'FIX.5.0SP2'

class Trader extends AsciiSession {
  constructor (config) {
    super(config)
    this.checkMsgIntegrity = true // an initiator's default is to check nothing
  }

  onReady () {
    console.log(JSON.stringify({ MsgType: 'A' }))
    createInterface({ input: process.stdin })
      .on('line', line => this.request(...JSON.parse(line)))
      .on('close', () => this.done())
  }

  request (type, fields) {
    const numbers = Object.fromEntries(['OrderQty', 'Price'].filter(name => name in fields).map(name => [name, +fields[name]]))
    this.send(type, { ...fields, ...numbers, TransactTime: new Date() })
  }

  onApplicationMsg (type, view) {
    const { StandardHeader: header, ...body } = view.toObject()
    console.log(JSON.stringify({ ...header, ...body, PossDupFlag: header.PossDupFlag ? 'Y' : undefined }))
  }

  onLogon () { return true }
  onStopped (error) { if (error) console.error(error.message) }
  onDecoded () {}
  onEncoded () {}
}

class Launcher extends SessionLauncher {
  makeFactory () { return { makeSession: config => new Trader(config) } }
}

const description = {
  application: { name: 'trader', type: 'initiator', protocol: 'ascii', dictionary, tcp: { host: '127.0.0.1', port: +port } },
  store: { type: 'file', directory: folder },
  BeginString: isFixt ? 'FIXT.1.1' : version,
  Logon: isFixt ? { DefaultApplVerID: '9' } : {},
  SenderCompId: sender,
  TargetCompID: 'OPENBELL',
  TargetSubID: 'fix',
  Username: 'js-client',
  Password: 'unchecked',
  HeartBtInt: 30,
  EncryptMethod: 0,
  ResetSeqNumFlag: false
}
new Launcher(description, null, new EmptyLogFactory()).run()
