import type { Catalog } from './en.js';

/** Spanish. Translated by a model, and not reviewed by a native speaker. */
export const es: Catalog = {
  'code.subject': 'Tu código para {app}',
  'code.mail': 'Tu código es {code}',
  'code.sms': '{code} es tu código para {app}.',
  'code.warning': 'No lo compartas.',
  'code.login': 'Sirve para iniciar sesión.',
  'code.step_up': 'Autoriza una operación en tu cuenta.',
  'code.passkey': 'Permite añadir o cambiar una llave de acceso.',
  'code.add_address': 'Añade este dato de contacto a una cuenta.',
  'code.unasked': 'Si no lo has solicitado, ignora este mensaje.',
  'code.unasked_step_up':
    'Si no lo has solicitado, puede que otra persona haya entrado en tu cuenta.',
  'metadata.amount': 'Importe',
  'metadata.currency': 'Moneda',
  'metadata.payee': 'Beneficiario',

  'notice.subject': '{app}: {title}',
  'notice.passkey_added.title': 'Se añadió una llave de acceso',
  'notice.passkey_added.body':
    'Se añadió una llave de acceso a tu cuenta de {app}. Quien la tenga puede iniciar sesión en tu nombre.',
  'notice.passkey_removed.title': 'Se eliminó una llave de acceso',
  'notice.passkey_removed.body':
    'Se eliminó una llave de acceso de tu cuenta de {app} y ya no funciona.',
  'notice.recovery_by_desk.title': 'Soporte inició una recuperación',
  'notice.recovery_by_desk.body':
    'El equipo de soporte emitió un enlace que permite añadir una nueva llave de acceso a tu cuenta de {app}.',
  'notice.recovery_requested.title': 'Se solicitó una recuperación',
  'notice.recovery_requested.body':
    'Alguien que inició sesión en tu cuenta de {app} dice haber perdido todas sus llaves de acceso. Tras una espera, podrá añadir una nueva. Si usas cualquiera de tus llaves de acceso, la solicitud se cancela.',
  'notice.address_added.title': 'Se añadió un dato de contacto',
  'notice.address_added.body':
    'Se añadió un correo electrónico o un número de teléfono a tu cuenta de {app}.',
  'notice.address_removed.title': 'Se eliminó un dato de contacto',
  'notice.address_removed.body':
    'Se eliminó un correo electrónico o un número de teléfono de tu cuenta de {app}.',
  'notice.address_changed.title': 'Se cambió un dato de contacto',
  'notice.address_changed.body':
    'Se cambió un correo electrónico o un número de teléfono de tu cuenta de {app}.',
  'notice.passkey_cloned.title': 'Posible copia de una llave de acceso',
  'notice.passkey_cloned.body':
    'Parece que se usó una copia de una de tus llaves de acceso de {app}. El intento se rechazó, pero la llave sigue funcionando. Conviene que la sustituyas. Elimina cualquier llave de acceso que no reconozcas.',
  'notice.passkey_quarantined.title': 'Se bloqueó una llave de acceso',
  'notice.passkey_quarantined.body':
    'Parece que se usó una copia de una de tus llaves de acceso de {app}. La llave está bloqueada y sus sesiones se cerraron. Soporte u otra de tus llaves de acceso puede desbloquearla. Elimina cualquier llave de acceso que no reconozcas.',
  'notice.locked_down.title': 'Se bloqueó tu cuenta',
  'notice.locked_down.body':
    'Tu cuenta de {app} se bloqueó para protegerla y se cerraron todas sus sesiones. Para desbloquearla, usa una llave de acceso que aún tengas o pide a soporte una recuperación.',

  'notice.time': 'Fecha',
  'notice.device': 'Dispositivo',
  'notice.device_name': '{browser} en {system}',
  'notice.passkey': 'Llave de acceso',
  'notice.wait': 'Espera',
  'notice.if_you': 'Si fuiste tú, no tienes que hacer nada.',
  'notice.if_you_asked':
    'Si fuiste tú, vuelve a iniciar sesión cuando termine la espera y completa la recuperación en un plazo de siete días.',
  'notice.lock':
    'Bloquea tu cuenta ahora. El enlace es válido hasta siete días y nunca pide una contraseña.',
  'notice.button': 'No fui yo',
  'notice.not_you': '¿No fuiste tú?',

  more: 'y {count} más',
  'help.link': 'Ayuda: {url}',
  'help.contact': 'Contacta con soporte.',
};
