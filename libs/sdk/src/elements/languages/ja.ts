import type { TEXTS } from './en.js';

/** Japanese, translated by a model. No native speaker has reviewed it. */
export const JA: typeof TEXTS = {
  signIn: 'パスキーでログイン',
  signedIn: 'ログインしました。',
  signInRefused:
    'このパスキーではログインできませんでした。別のパスキーか、別の方法をお試しください。',
  passkeys: 'パスキー',
  noPasskeys: 'パスキーはまだありません。',
  unnamed: 'パスキー',
  numbered: '{name}（{number}）',
  addedOn: '追加日時：{date}',
  synced: '同期済み、最終使用日：{date}',
  onOneDevice: '1台のデバイスに保存、最終使用日：{date}',
  add: 'パスキーを追加',
  added: 'パスキーを追加しました。',
  rename: '名前を変更',
  renameNamed: '{name}の名前を変更',
  nickname: 'パスキーの名前',
  save: '保存',
  renamed: 'パスキーの名前を変更しました。',
  remove: '削除',
  removeNamed: '{name}を削除',
  removeQuestion: '{name}を削除しますか？このパスキーではログインできなくなります。',
  removed: 'パスキーを削除しました。',
  retry: '再試行',
  confirmTitle: '本人確認',
  account: 'アカウント：{account}',
  approve: '承認',
  cancel: 'キャンセル',
  codeTitle: 'コードを入力',
  codeByEmail: 'メールアドレスにコードを送信しました。',
  codeBySms: '携帯電話にコードを送信しました。',
  code: 'コード',
  confirm: '確認',
  resend: '新しいコードを送信',
  resent: '新しいコードを送信しました。',
  'scope.prld:passkey:write': 'パスキーの変更を承認',
  'error.cancelled': 'キャンセルされたか、時間切れになりました。',
  'error.unsupported': 'このブラウザまたはデバイスではパスキーを使用できません。',
  'error.refused': 'この操作は許可されていません。',
  'error.failed': '問題が発生しました。もう一度お試しください。',
  'error.network': '応答がありません。接続を確認して、もう一度お試しください。',
  'error.already_registered': 'このデバイスにはすでにパスキーがあります。',
  'error.bad_check_code': 'コードが正しくないか、有効期限が切れています。',
  'error.direct_scope_identifier_mismatch':
    'ログアウトして、もう一度ログインしてください。その後10分間、パスキーを追加できます。',
  'error.login_incomplete': 'ログインを完了できませんでした。もう一度お試しください。',
  'error.outcome_unknown':
    '応答がなかったため、処理が完了している可能性があります。再試行しても二重に処理されることはありません。',
  'error.recovery_void':
    'このリンクは期限切れ、使用済み、または新しいリンクに置き換えられています。サポートに再発行をご依頼ください。',
  'error.passkey_registration_failed': 'このパスキーはここでは使用できません。',
  'error.rate_limited': '試行回数が多すぎます。しばらくお待ちください。',
  'error.unauthorized': 'セッションが終了しました。もう一度ログインしてください。',
  'cause.no_passkey': 'この操作にはパスキーが必要です。先にパスキーを追加してください。',
  'cause.recovery_required':
    'アカウント保護のため、サポートの対応が必要です。復旧用リンクをサポートにご依頼ください。',

  'error.passkey_too_new':
    '安全のため、新しいパスキーではまだ承認できません。{date}以降にお手続きいただけます。',
  'cause.passkey_quarantined':
    '複製された可能性があるため、パスキーを停止しています。再び使用するにはサポートにご連絡ください。',
  'cause.no_address':
    '確認済みのメールアドレスまたは電話番号が必要ですが、登録がありません。サポートにご連絡ください。',

  quarantined: '複製された可能性があるため停止中です。ご不明な場合は削除してください。',
  release: '停止を解除',
  releaseNamed: '{name}の停止を解除',
  releaseQuestion: '{name}の停止を解除しますか？複製がある場合、それも再び使えるようになります。',
  released: 'パスキーの停止を解除しました。',

  'sessions.title': 'ログイン中のデバイス',
  'sessions.unknownDevice': '不明なデバイス',
  'sessions.current': 'このセッション',
  'sessions.started': 'ログイン日時：{date}',
  'sessions.lastSeen': '最終利用日時：{date}',
  'sessions.end': 'ログアウト',
  'sessions.endNamed': '{name}（{date}にログイン）をログアウト',
  'sessions.ended': 'セッションをログアウトしました。',
  'sessions.endOthers': '他のすべてのセッションをログアウト',
  'sessions.endedOthers': '他のすべてのセッションをログアウトしました。',

  'recovery.title': 'パスキーを紛失した場合',
  'recovery.about':
    'どのパスキーも使えない場合は、新しいパスキーの追加を申請できます。まず登録済みのすべての連絡先に通知し、安全のため待機期間を設けます。',
  'recovery.request': '復旧を申請',
  'recovery.requested': '復旧を申請しました。',
  'recovery.pending':
    '通知を送信しています。通知が届いた時点から待機期間が始まります。届かない場合はサポートにご連絡ください。',
  'recovery.waiting':
    '{date}以降に新しいパスキーを追加できます。その際は再度ログインして、このページにお戻りください。既存のパスキーを使用すると復旧は取り消されます。',
  'recovery.needsLogin':
    '待機期間が終了しました。ログアウトして再度ログインし、10分以内にこのページにお戻りください。期限は{date}です。',
  'recovery.ready':
    '待機期間が終了しました。コードをお送りしますので、その後新しいパスキーを追加してください。',
  'recovery.finish': '復旧を完了',
  'recovery.finished': '新しいパスキーを追加しました。紛失したパスキーは削除してください。',
  'recovery.cancel': '復旧を取り消す',
  'recovery.cancelled': '前回の復旧は取り消されました。',
  'recovery.expired': '前回の復旧は期限内に完了しませんでした。',

  'link.checking': 'リンクを確認しています…',
  'link.unchecked': 'リンクを確認できませんでした',
  'link.expired': 'このリンクは有効期限が切れています',
  'link.used': 'このリンクは使用済みです',
  'link.replaced': 'このリンクは置き換えられたか、取り消されました',
  'link.void': 'このリンクは無効になりました',
  'link.invalid': 'このリンクは正しくありません',
  'link.invalidHelp':
    'リンクの一部が欠けている可能性があります。メッセージから開き直すか、サポートにご連絡ください。',
  'link.support': 'サポートに連絡',

  'recover.title': '新しいパスキーの作成',
  'recover.about':
    'アカウントに再びアクセスできるよう、サポートがこのリンクをお送りしました。デバイスで指紋、顔、またはPINの確認があります。',
  'recover.caution': 'ご自身のデバイスを使用し、このリンクは誰にも渡さないでください。',
  'recover.create': 'パスキーを作成',
  'recover.done': '新しいパスキーを作成しました',
  'recover.doneNext':
    'すぐにご利用いただけます。パスキーの一覧を確認し、紛失したものは削除してください。',
  'recover.usedHelp':
    'このリンクでパスキーを作成済みの場合は、そのパスキーをお使いください。作成していない場合は、すぐにサポートにご連絡ください。',
  'recover.help':
    'サポートから新しいリンクが届いている場合は、そちらを開いてください。届いていない場合は再発行をご依頼ください。',

  'notice.passkey_added': 'アカウントにパスキーが追加されました',
  'notice.passkey_removed': 'アカウントからパスキーが削除されました',
  'notice.recovery_started': 'アカウントの復旧が開始されました',
  'notice.address_changed': 'アカウントのメールアドレスまたは電話番号が変更されました',
  'notice.passkey_cloned': 'パスキーが複製された可能性があります',
  'notice.other': 'アカウントで操作が行われました',
  'notMe.when': '日時',
  'notMe.device': 'デバイス',
  'notMe.ip': 'IPアドレス',
  'notMe.passkey': 'パスキー',
  'notMe.ifYou': 'ご自身の操作であれば、対応は不要です。',
  'notMe.ifNot':
    '心当たりがない場合は、アカウントをロックしてください。すべてのセッションがログアウトされ、パスワードやコードではパスキーを追加できなくなります。',
  'notMe.willRemove': '削除されるパスキー：{count}件。',
  'notMe.dispute': '心当たりがないのでロックする',
  'notMe.unsure':
    '応答がなかったため、アカウントはまだロックされていない可能性があります。もう一度ボタンを押すか、サポートにご連絡ください。',
  'notMe.done': 'アカウントをロックしました',
  'notMe.signedOut': 'すべてのセッションをログアウトしました。',
  'notMe.removed': '削除したパスキー：{count}件。',
  'notMe.removedNone': '削除したパスキーはありません。',
  'notMe.next': '次に行うこと',
  'notMe.changePassword':
    'パスワードをお使いの場合は変更してください。パスワードを知っている人は引き続きログインできます。',
  'notMe.kept':
    '残っているパスキー：{count}件。いずれかを使用するとロックが解除されます。他人が持っている可能性がある場合は、すぐにサポートにご連絡ください。',
  'notMe.keptNone':
    'サポートにご連絡ください。本人確認のうえ、新しいパスキーを作成するためのリンクをお送りします。',
  'notMe.usedHelp':
    'リンクの使用時にアカウントはロックされました。まだの場合は、パスワードを変更してサポートにご連絡ください。',
  'notMe.help':
    'このリンクではアカウントをロックできません。心当たりのない操作があった場合は、パスワードを変更し、すぐにサポートにご連絡ください。',

  'page.account': 'アカウントのセキュリティ',
  'page.locked':
    'アカウントはロックされているため、パスワードやコードではパスキーを追加できません。お持ちのパスキーを使用するとロックが解除されます。お持ちでない場合は、復旧用リンクをサポートにご依頼ください。',
  'page.recover': 'アカウントの復旧',
  'page.not-me': 'ご本人の操作ですか？',
  'page.about': 'パスキーの管理と、ログイン中のデバイスの確認ができます。',
  'page.continue': '続ける',
  'page.fromApp':
    'パスキーを使わない場合は、{app}にログインし、そこからこのページを開いてください。',
  'page.signedInAs': '{account}でログイン中',
  'page.signOut': 'ログアウト',
  'page.signedOut': 'このページからログアウトしました。',
  'page.passkeysAbout': 'パスキーは、指紋、顔、またはPINで本人確認を行います。',
  'page.sessionsAbout':
    '心当たりのないものはログアウトしてください。同じブラウザでも、このページと{app}のセッションは別々です。',
  'page.back': '{app}に戻る',
  'page.help': 'お困りですか？',
};
